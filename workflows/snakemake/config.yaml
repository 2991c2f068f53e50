vcfs: [cohort.vcf.gz]  # converted once, for each analysis that names no `input`
data_version: freeze-1  # a public name for the state of the data: change it when they change
ledger: cohort.sqlite
budget: {rho: 1.0, delta: 1.0e-5}  # creates the ledger
analyses:  # each takes the keys of a plan's [[analysis]]
  window-a: {region: "22:16000000-16250000", threshold: 0.493, rho: 0.25}
  window-b: {region: "22:16250001-16500000", threshold: 0.493, rho: 0.25, method: split}
