#include "apps/treefold/target.hpp"

#include <fmt/format.h>

#include <unordered_map>

#include "apps/treefold/job.hpp"
#include "planner/formats/files.hpp"
#include "planner/formats/text.hpp"
#include "planner/inputs/host_file.hpp"
#include "planner/inputs/input_file.hpp"
#include "planner/inputs/typed_profile.hpp"
#include "runtime/measure/binding.hpp"

namespace treefold::command {
namespace {

using planner::counted;
using planner::HostRun;
using planner::InputError;
using planner::Profile;
using planner::Rank;

template <class Value>
std::vector<Value> parse_list(std::string_view text, Value (*parse)(std::string_view)) {
  std::vector<Value> values;
  for (const std::string_view part : planner::split(text, ",")) values.push_back(parse(part));
  return values;
}

Profile saved_profile(const TargetOptions& options) {
  return planner::parse_profile(inputs::read_input(options.profile), options.profile);
}

Profile network_profile(const TargetOptions& options) {
  inputs::SwitchNetwork network =
      inputs::parse_slurm_topology(inputs::read_input(options.network), options.network);
  if (options.latencies.empty() || options.bandwidths.empty())
    throw InputError("--network needs what its links cost, as in --latency 1us --bandwidth 100Gb/s");
  std::vector<planner::Uplink> links(std::max(options.latencies.size(), options.bandwidths.size()));
  const std::size_t levels = std::ranges::max(network.switches, {}, &inputs::Switch::level).level + 1;
  if (links.size() > levels)
    network.notes.push_back(
        fmt::format("it has {} of links, so the further costs are not used", counted(levels, "level")));
  for (std::size_t i = 0; i < links.size(); ++i) {
    links[i] = {options.latencies[std::min(i, options.latencies.size() - 1)],
                options.bandwidths[std::min(i, options.bandwidths.size() - 1)]};
  }
  Profile profile = typed_profile(network, links, network.notes);
  print_notes(options.network, network.notes);
  if (!options.profile.empty()) inputs::copy_host_costs(saved_profile(options), profile);
  if (const auto cpu = options.message_cpu)
    profile.links.push_back({planner::Reach::Network, {{8, *cpu, {}, *cpu}}});
  return profile;
}

planner::PlanningCosts given_costs(const TargetOptions& options) {
  if (!options.network.empty()) return network_profile(options);
  if (!options.profile.empty()) return saved_profile(options);
  if (options.t_c && options.t_m) return planner::UniformCosts{*options.t_c, *options.t_m};
  return {};
}

// Slurm's names are short where MPI's may have a domain, or the reverse.
void spell_as_in(const Profile& profile, std::vector<HostRun>& runs, const std::string& source) {
  const auto short_name = [](std::string_view name) {
    return planner::as_integer(name.substr(0, name.find('.'))) ? name : name.substr(0, name.find('.'));
  };
  std::unordered_map<std::string_view, const std::string*> exact;
  std::unordered_multimap<std::string_view, const std::string*> by_short_name;
  for (const planner::Host& host : profile.hosts) {
    exact.emplace(host.name, &host.name);
    by_short_name.emplace(short_name(host.name), &host.name);
  }
  for (HostRun& run : runs) {
    if (exact.contains(run.host)) continue;
    const std::string_view name = short_name(run.host);
    const std::string* const only =
        by_short_name.count(name) == 1 ? by_short_name.find(name)->second : nullptr;
    if (only == nullptr || (name != run.host && name != *only)) {
      throw InputError(fmt::format("{}: there are no costs for host {}; they are for hosts such as {}",
                                   source, planner::in_quotes(run.host),
                                   planner::in_quotes(profile.hosts.front().name)));
    }
    run.host = *only;
  }
}

inputs::HostSlots named_hosts(const TargetOptions& options, const Profile* profile) {
  if (options.hosts.empty() && options.host_file.empty()) return {};
  const std::string source = options.hosts.empty() ? options.host_file : "--hosts";
  inputs::HostSlots slots =
      inputs::parse_hosts(options.hosts.empty() ? inputs::read_input(source) : options.hosts, source);
  print_notes(source, slots.notes);
  if (profile != nullptr) spell_as_in(*profile, slots.runs, source);
  return slots;
}

void check_rank_limit(std::int64_t ranks) {
  if (ranks > advice::kMostRanksPlanned)
    throw InputError(fmt::format("{} ranks are over the limit of {}", ranks, advice::kMostRanksPlanned));
}

// Hosts fill in turn if each has a number of slots or cores; otherwise they share the ranks evenly.
std::vector<HostRun> deal_ranks(inputs::HostSlots slots, std::size_t cores, std::optional<Rank> ranks) {
  std::int64_t room = 0;
  for (HostRun& run : slots.runs)
    room += run.ranks = !slots.counted && cores > 0 ? static_cast<Rank>(cores) : run.ranks;
  const bool fills = slots.counted || cores > 0;
  const std::int64_t wanted = ranks ? *ranks : room;
  check_rank_limit(wanted);
  if (fills && wanted > room) {
    throw InputError(fmt::format("--ranks: the hosts have no room for {}, only {}", wanted,
                                 counted(room, slots.counted ? "slot" : "core")));
  }
  const std::int64_t hosts = std::ssize(slots.runs);
  std::int64_t dealt = 0;
  for (std::int64_t i = 0; i < hosts; ++i) {
    const std::int64_t share =
        fills || wanted <= hosts ? slots.runs[i].ranks : ((i + 1) * wanted + hosts - 1) / hosts - dealt;
    dealt += slots.runs[i].ranks = static_cast<Rank>(std::min(share, wanted - dealt));
  }
  std::erase_if(slots.runs, [](const HostRun& run) { return run.ranks == 0; });
  return std::move(slots.runs);
}

// Without names: those of the profile, or else as many as the ranks need.
inputs::HostSlots hosts_for_cores(const Profile* profile, std::size_t cores, std::optional<Rank> ranks) {
  inputs::HostSlots slots;
  const std::size_t hosts = profile != nullptr ? profile->hosts.size() : (ranks.value_or(1) - 1) / cores + 1;
  for (std::size_t i = 0; i < hosts; ++i)
    slots.runs.push_back({profile != nullptr ? profile->hosts[i].name : fmt::format("host{}", i)});
  return slots;
}

void bind_to_cores(std::vector<planner::Placement>& placements, const std::vector<runtime::Binding>& cores) {
  std::unordered_map<std::string, std::size_t> taken;
  for (planner::Placement& placement : placements) {
    const auto [package, numa, cache] = cores[taken[placement.host]++ % cores.size()];
    placement = {placement.host, package, numa, cache};
  }
}

}  // namespace

planner::Machine Target::machine() const {
  if (is_guess) return planner::Machine::unmeasured(placements);
  const auto* const profile = std::get_if<Profile>(&costs);
  return profile != nullptr ? planner::Machine(*profile, placements) : advice::machine_for(costs, ranks);
}

std::string Target::description() const {
  return fmt::format("{}, {}", counted(ranks, "rank"),
                     is_guess ? "built-in costs on " + counted(std::get<Profile>(costs).hosts.size(), "host")
                              : advice::describe(costs));
}

void TargetOptions::add_to(Command& command) {
  const Option measured = command.file("--profile", profile, "What `treefold measure` saved");
  const Option switches = command.file(
      "--network", network, "Slurm's topology.conf; a profile then gives only the costs within a host");
  command
      .option("--latency", "TIME,...",
              "Of one link of that network: from a host, from its switch, and so on up",
              [this](const std::string& text) { latencies = parse_list(text, planner::parse_time); })
      .needs(switches);
  command
      .option("--bandwidth", "RATE,...", "Of the same links; the last value holds for all above",
              [this](const std::string& text) { bandwidths = parse_list(text, planner::parse_bandwidth); })
      .needs(switches);
  command
      .time("--message-cpu", message_cpu,
            "What each end's CPU spends on a message of that network (default: 1us)")
      .needs(switches);
  const Option cores =
      command.option("--topology", "HOST",
                     "Put a rank on each core of hosts like this: an hwloc synthetic string or XML file",
                     [this](const std::string& text) { topology = text; });
  const Option list = command.option("--hosts", "LIST", "The job's hosts, such as n[01-16] or a:4,b:2",
                                     [this](const std::string& text) {
                                       if (text.empty()) throw InputError("the list is empty");
                                       hosts = text;
                                     });
  const Option file =
      command.file("--hostfile", host_file, "The same from a host file of Open MPI, MPICH, Slurm or PBS")
          .excludes(list);
  command.integer(
      "-n,--ranks", ranks, 1, advice::kMostRanksPlanned,
      "Ranks, dealt to the hosts in blocks (default: their slots, or as many as measured the profile)");
  const Option combine =
      command.time("--tc", t_c, "One combine of two indivisible tokens (default: a sum of doubles)");
  command.time("--tm", t_m, "One message of any size, in place of a profile")
      .needs(combine)
      .excludes(measured)
      .excludes(switches)
      .excludes(cores)
      .excludes(list)
      .excludes(file);
}

Target TargetOptions::read(std::optional<Rank> usual_ranks) const {
  if (std::error_code absent; std::filesystem::is_regular_file(topology, absent) &&
                              inputs::is_slurm_topology(inputs::read_input(topology)))
    throw InputError(fmt::format("--topology describes one host; give Slurm's {} with --network", topology));
  Target target{given_costs(*this)};
  const auto* const given = std::get_if<Profile>(&target.costs);
  const std::vector<runtime::Binding> cores =
      topology.empty() ? std::vector<runtime::Binding>{} : runtime::bindings_of_cores(topology);
  inputs::HostSlots slots = named_hosts(*this, given);
  const bool named = !slots.runs.empty();
  const std::optional<Rank> wanted = ranks || slots.counted ? ranks : usual_ranks;
  if (!named && cores.empty()) {
    if (!wanted && given == nullptr)
      throw InputError(
          "give --profile FILE, --network FILE, --topology HOST, or --ranks N --tc TIME --tm TIME");
    target.ranks = wanted ? *wanted : advice::usual_ranks(*given);
    check_rank_limit(target.ranks);
    if (given != nullptr) target.placements = advice::placements_for(*given, target.ranks);
    return target;
  }
  target.runs = deal_ranks(named ? std::move(slots) : hosts_for_cores(given, cores.size(), wanted),
                           cores.size(), wanted);
  target.ranks = 0;
  for (const HostRun& run : target.runs) target.ranks += run.ranks;
  target.is_guess = given == nullptr;
  if (!network.empty()) {
    const Rank fullest = std::ranges::max(target.runs, {}, &HostRun::ranks).ranks;
    inputs::set_ranks_a_host(std::get<Profile>(target.costs), fullest);
  }
  const Profile unmeasured;
  target.placements =
      advice::placements_for(given != nullptr ? *given : unmeasured, target.ranks, target.runs);
  if (!cores.empty()) bind_to_cores(target.placements, cores);
  if (target.is_guess) target.costs = planner::builtin_profile(target.placements);
  return target;
}

}  // namespace treefold::command
