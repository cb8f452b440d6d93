usage:
  mandatory-flags:
    desc: The Snakefile imports this package, so install it first with `pip install .`.
    flags: ""
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: true
