# In a clone: conda env create && conda activate tascore
name: tascore
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python >=3.11
  - c-compiler
  - pip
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
  - pip:
      - .
