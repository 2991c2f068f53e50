#!/bin/sh
# The paper's simulation figures, written to out/paper/. Usage: simulations.sh [--full] [OPTION...]
# Further options go to `dpdask simulate`, such as --scheduler for the full grid.
set -eu
sizes=250,500 widths=auto runs=50
if [ "${1-}" = --full ]; then
    sizes=250,500,1000 widths=auto,n runs=500
    shift
fi
mkdir -p out/paper

simulate() {
    name=$1
    shift
    dpdask simulate --n $sizes --runs $runs --output "out/paper/$name.csv" "$@"
}

simulate favourable --design F1,F2 --d $widths --rho 0.1,0.25,1 "$@"
simulate unfavourable --design U1,U2 --d $widths --rho 0.1,0.25,1 "$@"
simulate against-hoeffding --design F1 --rho 0.1 --method gap,hoeffding "$@"
simulate against-no-privacy --design F1,F2 --rho 1 --method gap,multiplier "$@"
