#!/usr/bin/env bash
# Run one study on a SLURM cluster, from a folder that all nodes share and with `sweep` on the PATH:
#
#   sbatch [--partition=P] [--account=A] [--time=T] cluster/slurm.sh STUDY CUBE [JOBS] [WORKERS_PER_JOB]
#
# This job holds the scheduler and the client, and submits the workers as jobs of their own,
# with its own partition, account, QOS, reservation and time limit.
# If it is pre-empted or runs out of time, submit it again: the run resumes.
#SBATCH --job-name=hullsweep-run
#SBATCH --cpus-per-task=2
#SBATCH --mem=4G
#SBATCH --requeue
set -euo pipefail

study=${1:?Name the study} cube=${2:?Name the cube} jobs=${3:-4} workers=${4:-16}
export SWEEP_TLS=${SWEEP_TLS:-$HOME/.hullsweep-tls}
export SWEEP_TIMEOUT=${SWEEP_TIMEOUT:-3600} # workers may wait in the queue

inherited=()
for option in partition account qos reservation; do
    variable=SLURM_JOB_${option^^}
    [[ -z ${!variable:-} ]] || inherited+=("--sbatch=--$option=${!variable}")
done
walltime=12:00:00
if [[ -n ${SLURM_JOB_ID:-} ]]; then
    walltime=$(squeue --noheader --jobs "$SLURM_JOB_ID" --format %l)
    [[ $walltime =~ ^[0-9] ]] || walltime=0 # no limit
fi

# Workers that are asked to stop end with 0, so their jobs show as COMPLETED.
finish() {
    set +e
    read -r -d '' -a listed <<<"$ids"
    if ((${#listed[@]})); then
        if [[ -n ${SLURM_JOB_ID:-} ]]; then
            scancel --quiet --state=PENDING "${listed[@]}"
            scancel --quiet --batch --signal=USR1 "${listed[@]}"
            for _ in {1..20}; do
                [[ -n $(squeue --noheader --states=RUNNING --jobs "${ids//$'\n'/,}") ]] || break
                sleep 1
            done
        fi
        scancel "${listed[@]}" 2>/dev/null
    fi
    kill "$scheduler" && wait "$scheduler"
}

sweep check "$study"
sweep cluster certificates "$SWEEP_TLS"

exec 3< <(exec sweep cluster scheduler --host "$(hostname)" --port 0)
scheduler=$! ids=""
trap finish EXIT
read -r address <&3

# Workers give up soon once the scheduler is gone, so that they hold no nodes for nothing.
ids=$(SWEEP_TIMEOUT=120 sweep cluster slurm "$address" --jobs "$jobs" --workers "$workers" \
    --walltime "$walltime" ${inherited[@]+"${inherited[@]}"})
sweep run "$study" -o "$cube" --scheduler "$address"
