#!/usr/bin/env bash
# Run a sweep on a real one-node Slurm, requeue a job midway, and compare with a serial sweep.
# Needs root, `make setup`, and Debian's slurm-wlm, munge and iproute2.
set -euo pipefail

# Slurm listens on every interface, so it gets namespaces of its own that have nothing but loopback.
# All daemons end with the script, which is the first process there.
if [ "${1:-}" != --inside ]; then
    exec unshare --net --uts --pid --fork --mount-proc --kill-child "$0" --inside
fi
ip link set lo up
# Slurm resolves names with AI_ADDRCONFIG, which finds no IPv4 on a host that has only 127.0.0.1.
ip address add 127.0.0.2/8 dev lo
hostname localhost

cm_bench=$(cd "$(dirname "$0")/.." && pwd)/.venv/bin/cm-bench
scratch=$(mktemp -d)
trap 'echo "Failed. Logs: $scratch"' EXIT
chmod 755 "$scratch"
cd "$scratch"
mkdir state spool

export SLURM_CONF=$scratch/slurm.conf
cat >slurm.conf <<CONF
ClusterName=check
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$scratch/munge.socket,cred_expire=10
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=check Nodes=localhost Default=YES State=UP
CONF

wait_for() {
    local deadline=$((SECONDS + 60))
    while [ $SECONDS -lt $deadline ]; do eval "$1" && return || sleep 0.2; done
    echo "Timed out waiting for: $1" && return 1
}

mungekey --create --keyfile munge.key
munged --foreground --force --key-file "$scratch/munge.key" --socket "$scratch/munge.socket" \
    --pid-file "$scratch/munge.pid" --seed-file "$scratch/munge.seed" >munged.log 2>&1 &
wait_for "[ -S munge.socket ]"
slurmctld -D >slurmctld.log 2>&1 &
slurmd -D >slurmd.log 2>&1 &
wait_for "sinfo --noheader --format %T 2>/dev/null | grep -q idle"

# This Slurm keeps no accounts, so submitit warns that sacct fails.
cells=(-m learner=dr,wcp_naive runs=100)
timeout 600 "$cm_bench" "${cells[@]}" output_dir=slurm shards=2 \
    launcher=slurm launcher.partition=check launcher.timeout_min=10 launcher.mem_gb=2 launcher.cpus_per_task=2 &
sweep=$!

# This is the signal that Slurm sends before a time limit; submitit answers it by requeueing the job.
wait_for "compgen -G 'slurm/*/runs/*.npz' >/dev/null"
first=$(compgen -G 'slurm/*/runs/*.npz' | sed -n 1p)
written=$(stat --format %y "$first")
# By the plain job ID: given an array ID, scancel keeps repeating the signal.
scancel --signal USR2 "$(squeue --noheader --states running --format %A | sed -n 1p)"
wait $sweep

scontrol show jobs | grep Restarts=1 >/dev/null
[ "$written" = "$(stat --format %y "$first")" ]
"$cm_bench" "${cells[@]}" output_dir=serial n_jobs=1 >/dev/null
"$cm_bench" compare slurm serial --exact
echo "$(sinfo --version): a requeued job resumed, and the sweep equals the serial one."
kill $(jobs -p)
wait
trap - EXIT
rm -rf "$scratch"
