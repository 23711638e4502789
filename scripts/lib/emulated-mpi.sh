# shellcheck shell=bash disable=SC2154
# How each MPI library is started on the hosts of scripts/emulate, which sets the variables used here.

kind_of_launcher() {
  case $("$mpirun" --version 2>&1) in
    *'Open MPI'* | *OpenRTE*) echo open_mpi ;;
    *Intel*) echo intel_mpi ;;
    *HYDRA*) echo mpich ;;
    *) return 1 ;;
  esac
}

# Whether the library can use $transport. An MPICH that was built with only one would ignore the choice.
has_transport() {
  local describe
  case $launcher in
    intel_mpi) [[ $transport == ofi ]] ;;
    mpich)
      describe=$(dirname "$(command -v "$mpirun")")/mpichversion
      [[ $("$describe" --device) == *$transport* ]]
      ;;
  esac
}

# Settings for all libraries at once, since under Slurm each step may use another. The hosts share a kernel, from
# which UCX would conclude that they can share memory. They share its cores too, so nobody may spin or bind.
keep_mpi_on_tcp() {
  export UCX_TLS=tcp,self UCX_NET_DEVICES=eth0 FI_PROVIDER=tcp FI_TCP_IFACE=eth0
  unset HYDRA_IFACE # which a setting for one host would make the loopback
  export I_MPI_FABRICS=shm:ofi I_MPI_PIN=0
  export OMPI_MCA_btl=self,vader,tcp OMPI_MCA_btl_tcp_if_include=10.77.0.0/24 OMPI_MCA_osc=^ucx
  export OMPI_MCA_mpi_yield_when_idle=1
  case $transport in
    ucx) export OMPI_MCA_pml=ucx OMPI_MCA_{opal_common,pml}_ucx_{tls,devices}=any MPIR_CVAR_CH4_NETMOD=ucx ;;
    ofi) export OMPI_MCA_pml=cm OMPI_MCA_mtl=ofi OMPI_MCA_{mtl_ofi,opal_common_ofi}_provider_include='tcp;ofi_rxm' \
      MPIR_CVAR_CH4_NETMOD=ofi ;;
    *) export OMPI_MCA_pml=ob1 ;;
  esac
}

# write_host_file SEPARATOR: between a host's name and its slots.
write_host_file() {
  local host
  for ((host = 0; host < hosts; host++)); do echo "host$host$1$slots"; done >"$scratch/hostfile"
}

# Open MPI 4 reads the first name of each pair, and Open MPI 5 the second.
launch_with_open_mpi() {
  write_host_file ' slots='
  export {OMPI_MCA_plm_rsh,PRTE_MCA_plm_ssh}_agent="$scratch/agent" {OMPI_MCA_plm_rsh,PRTE_MCA_plm_ssh}_no_tree_spawn=1
  export {OMPI,PRTE}_MCA_oob_tcp_if_include=10.77.0.0/24 OMPI_MCA_rtc=^hwloc
  "$mpirun" --allow-run-as-root --hostfile "$scratch/hostfile" --bind-to none "$@"
}

launch_with_mpich() {
  write_host_file :
  "$mpirun" -launcher rsh -launcher-exec "$scratch/agent" -f "$scratch/hostfile" "$@"
}

launch_with_intel_mpi() {
  write_host_file :
  "$mpirun" -bootstrap rsh -bootstrap-exec "$scratch/agent" -machinefile "$scratch/hostfile" "$@"
}
