# For a lab's own build. conda-forge supplies these itself.
python:
  - "3.11"
  - "3.12"
  - "3.13"
# Left to itself, a builder on Windows falls back on vs2017, which is too old for these Pythons.
c_compiler:
  - if: linux
    then: gcc
  - if: osx
    then: clang
  - if: win
    then: vs2022
c_stdlib:
  - if: linux
    then: sysroot
  - if: osx
    then: macosx_deployment_target
  - if: win
    then: vs
c_stdlib_version:
  - if: linux
    then: "2.17"
  - if: osx
    then: "11.0"
