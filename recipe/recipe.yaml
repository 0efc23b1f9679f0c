context:
  # A recipe cannot read the package's version without experimental features; a test keeps this equal to it.
  version: "0.3.0"

package:
  name: tascore
  version: ${{ version }}

source:
  path: ..

build:
  number: 0
  skip: match(python, "<3.11")
  script: python -m pip install . -vv --no-deps --no-build-isolation
  python:
    entry_points:
      - tascore = tascore.cli:main

requirements:
  build:
    - ${{ compiler('c') }}
    - ${{ stdlib('c') }}
    - if: build_platform != target_platform
      then:
        - python
        - cross-python_${{ target_platform }}
        - cython
        - scipy
  host:
    - python
    - pip
    - setuptools >=77
    - cython >=3.1
    - scipy >=1.11
  run:
    - python
    - numpy >=1.26
    - scipy >=1.11
    - pysoundfile >=0.13
    - soxr-python >=0.5
    - av >=14
    - threadpoolctl >=3.2
    - tqdm >=4.66
    - matplotlib-base >=3.8
    - pandas >=2.1
    - jinja2 >=3.1.2
    - openpyxl >=3.1
    - python-tzdata >=2023.3
    - urllib3 >=2.2
    - flask >=3.0
    - waitress >=3.0.1

tests:
  - python:
      imports:
        - tascore
        - tascore.index
      pip_check: true
  - script:
      # The demo fails unless its search finds exactly what aired.
      - tascore demo
      - python check_report.py
    files:
      recipe:
        - check_report.py

about:
  summary: Find every airing of a clip in hundreds of hours of audio, in milliseconds
  description: |
    tascore indexes recordings and finds commercials, jingles and songs in them. Its engine is the piecewise
    linear search of Kimura, Kashino, Kurozumi and Murase (2008).
  license: BSD-3-Clause
  license_file: LICENSE
