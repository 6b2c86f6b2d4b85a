#!/usr/bin/env bash
# Install from a built wheel and from the local git URL, without extras, and use each outside the checkout.
set -euo pipefail
repository=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

"$repository/.venv/bin/python" -m build --outdir dist "$repository" >build.log 2>&1 || { cat build.log; exit 1; }
"$repository/.venv/bin/python" -m venv venv
awk 'BEGIN { print "age,arm,score"; for (k = 0; k < 400; k++) print k % 47 "," k % 2 "," k * k % 13 }' >trial.csv

for source in dist/*.whl "git+file://$repository"; do
    echo "Installing $source"
    venv/bin/pip install --quiet --constraint "$repository/requirements.lock" "$source"
    venv/bin/python -m cm_bench runs=4
    venv/bin/cm-bench report results/runs
    venv/bin/cm-bench predict trial.csv --outcome score --treatment arm --propensity 0.5 --output effects.csv >/dev/null
    test -f venv/lib/*/site-packages/cm_bench/baselines_r/cfcausal.R
    venv/bin/pip uninstall --quiet --yes cm-bench
    rm -r results effects.csv
done
