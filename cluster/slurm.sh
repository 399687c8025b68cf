#!/usr/bin/env bash
# Run one study on a SLURM cluster, from a folder that all nodes share and with `sweep` on the PATH:
#
#   sbatch cluster/slurm.sh STUDY CUBE [JOBS] [WORKERS_PER_JOB]
#
# This job holds the scheduler and the client, and submits the workers as jobs of their own.
# If it is pre-empted or runs out of time, submit it again: the run resumes.
#SBATCH --job-name=hullsweep-run
#SBATCH --cpus-per-task=2
#SBATCH --mem=4G
#SBATCH --time=12:00:00
#SBATCH --requeue
set -euo pipefail

study=${1:?Name the study} cube=${2:?Name the cube} jobs=${3:-4} workers=${4:-16}
export SWEEP_TLS=${SWEEP_TLS:-$HOME/.hullsweep-tls}
export SWEEP_TIMEOUT=${SWEEP_TIMEOUT:-3600} # workers may wait in the queue

sweep check "$study"
sweep cluster certificates "$SWEEP_TLS"

exec 3< <(exec sweep cluster scheduler --host "$(hostname)" --port 0)
scheduler=$! ids=""
trap 'kill "$scheduler" || true; echo "$ids" | xargs --no-run-if-empty scancel' EXIT
read -r address <&3

# Workers give up soon once the scheduler is gone, so that they hold no nodes for nothing.
ids=$(SWEEP_TIMEOUT=120 sweep cluster slurm "$address" --jobs "$jobs" --workers "$workers" --walltime 12:00:00)
sweep run "$study" -o "$cube" --scheduler "$address"
