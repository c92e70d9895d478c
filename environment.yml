# conda env create -f environment.yml && conda activate spinscape && spinscape serve
#
# For an NVIDIA GPU, add the extra that matches the driver to the last line: .[notebook,ocean,cuda12] or cuda13.
# It brings CuPy and the CUDA libraries. Check the result with `spinscape doctor`.
name: spinscape
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.14
  - pip
  - pip:
      - --editable .[notebook,ocean]
