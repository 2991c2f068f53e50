vcfs: [cohort.vcf.gz]
ledger: cohort.sqlite
budget: {rho: 1.0, delta: 1.0e-5}
analyses:
  window-a: {region: "22:16000000-16250000", threshold: 0.493, rho: 0.25}
  window-b: {region: "22:16250001-16500000", threshold: 0.493, rho: 0.25, method: split}
