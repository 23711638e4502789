# shellcheck shell=bash disable=SC2154
# A Slurm for the hosts of scripts/emulate, which sets the variables used here. It checks nobody's identity, and so
# must only ever listen in that script's namespaces.

# Unless the machine has a Slurm, puts Debian's on the PATH. Only its plugins are installed, which have no service.
provide_slurm() {
  ! command -v slurmctld >/dev/null || ! command -v slurmd >/dev/null || return 0
  # shellcheck source=scripts/lib/packages.sh
  . "${BASH_SOURCE[0]%/*}/packages.sh"
  # shellcheck source=scripts/lib/unpacked.sh
  . "${BASH_SOURCE[0]%/*}/unpacked.sh"
  require slurm >&2 && unpack slurm slurmctld slurmd slurm-client || return
  local daemon
  for daemon in "$unpacked"/slurm/usr/sbin/*-wlm; do ln -sf "$daemon" "${daemon%-wlm}"; done
  PATH=$unpacked/slurm/usr/sbin:$unpacked/slurm/usr/bin:$PATH
}

write_slurm_conf() {
  cat <<EOF
ClusterName=emulated
SlurmctldHost=launcher
SlurmUser=root
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0,bf_interval=1
SlurmdParameters=config_overrides
TopologyPlugin=topology/tree
KillWait=2
StateSaveLocation=$1/state
SlurmctldPidFile=$1/slurmctld.pid
SlurmctldLogFile=$1/slurmctld.log
SlurmdSpoolDir=$scratch/%n/spool
SlurmdPidFile=$scratch/%n/slurmd.pid
SlurmdLogFile=$scratch/%n/slurmd.log
TmpFS=$scratch/%n
NodeName=host[0-$((hosts - 1))] CPUs=$slots
PartitionName=all Nodes=ALL Default=YES State=UP
EOF
}

write_topology_conf() {
  local host rack members=()
  for ((host = 0; host < hosts; host++)); do members[$(rack_of $host)]+=,host$host; done
  for rack in "${!members[@]}"; do echo "SwitchName=rack$rack Nodes=${members[rack]#,}"; done
  echo "SwitchName=top Switches=rack[0-$((racks - 1))]"
}

# Returns when every host can take a job. The daemons end with the namespace of processes.
start_slurm() {
  local home=$scratch/slurm host give_up=$((SECONDS + 60))
  unset "${!SLURM_@}" "${!SBATCH_@}" "${!SRUN_@}" # of a real job that this script may run in
  export SLURM_CONF=$home/slurm.conf
  mkdir -p "$home/state"
  write_slurm_conf "$home" >"$SLURM_CONF"
  write_topology_conf >"$home/topology.conf"
  slurmctld -D -i </dev/null >>"$home/daemons.log" 2>&1 &
  for ((host = 0; host < hosts; host++)); do
    mkdir "$scratch/host$host/spool"
    "$scratch/agent" "host$host" exec slurmd -D -N "host$host" -d "$(command -v slurmstepd)" \
      </dev/null >>"$home/daemons.log" 2>&1 &
  done
  until [[ $(sinfo --noheader --format '%T %D' 2>/dev/null) == "idle $hosts" ]]; do
    ((SECONDS < give_up)) || fail 1 "Slurm did not come up:"$'\n'"$(tail -n 20 "$home/daemons.log")"
    sleep 0.1
  done
}
