#include "planner/infer/network.hpp"

#include <gtest/gtest.h>

#include "planner/costs/machine.hpp"
#include "planner/infer/paths.hpp"
#include "planner/infer/slowdowns.hpp"
#include "planner/infer/statistics.hpp"
#include "tests/planner/infer/model_network.hpp"

namespace treefold::planner {
namespace {

Uplink link_of(double microseconds, double gigabits) {
  return {Seconds(microseconds * 1e-6), gigabits * 125e6};
}

struct Cluster {
  Profile profile{.groups = {{}}};

  std::size_t add_group(std::size_t parent, Uplink uplink, std::size_t hosts = 0,
                        Uplink port = link_of(3, 25)) {
    profile.groups.push_back({parent, uplink});
    add_hosts(profile.groups.size() - 1, hosts, port);
    return profile.groups.size() - 1;
  }
  void add_hosts(std::size_t group, std::size_t hosts, Uplink port = link_of(3, 25)) {
    profile.hosts.insert(profile.hosts.end(), hosts, {.group = group, .port = port});
  }
  Profile scattered(unsigned seed = 1) {
    std::shuffle(profile.hosts.begin(), profile.hosts.end(), std::mt19937(seed));
    return profile;
  }
};

Profile flat(std::size_t hosts) {
  Cluster cluster;
  cluster.add_hosts(0, hosts);
  return cluster.profile;
}

Profile racks(std::size_t count, std::size_t hosts_each) {
  Cluster cluster;
  for (std::size_t rack = 0; rack < count; ++rack) cluster.add_group(0, link_of(15, 40), hosts_each);
  return cluster.scattered();
}

Profile inferred(const Profile& truth, Noise noise = {}, unsigned seed = 1) {
  ModelNetwork network(truth, noise, seed);
  return infer_network(truth.hosts.size(), network);
}

// The ways in which uplinks cut the hosts in two, which do not depend on where the top is.
std::set<std::string> cuts(const Profile& profile) {
  std::set<std::string> all;
  for (std::size_t group = 1; group < profile.groups.size(); ++group) {
    std::string side;
    for (HostIndex host = 0; host < profile.hosts.size(); ++host) {
      side += lies_in(profile, host, group) == lies_in(profile, 0, group) ? '.' : 'x';
    }
    all.insert(side);
  }
  return all;
}

void expect_same_paths(const Profile& found, const Profile& truth, double tolerance) {
  const ModelNetwork model(truth);
  for (HostIndex a = 0; a < truth.hosts.size(); ++a) {
    for (HostIndex b = 0; b < a; ++b) {
      ASSERT_NEAR(path_between(found, {a, b}).latency / model.latency({a, b}), 1, tolerance);
      ASSERT_NEAR(path_between(found, {a, b}).bytes_per_second / path_between(truth, {a, b}).bytes_per_second,
                  1, tolerance);
    }
  }
}

TEST(InferNetwork, FindsNoGroupsOnOneSwitch) {
  for (const std::size_t hosts : {2, 3, 4, 5, 37}) {
    const Profile found = inferred(flat(hosts));
    EXPECT_EQ(found.groups.size(), 1) << hosts;
    expect_same_paths(found, flat(hosts), 1e-6);
  }
}

TEST(InferNetwork, FindsScatteredRacksAndWhatTheyShare) {
  const Profile truth = racks(4, 24);
  const Profile found = inferred(truth);
  ASSERT_EQ(found.groups.size(), 5);
  EXPECT_EQ(cuts(found), cuts(truth));
  for (std::size_t rack = 1; rack <= 4; ++rack) {
    EXPECT_EQ(found.groups[rack].parent, 0);
    EXPECT_NEAR(found.groups[rack].uplink.latency.count(), 15e-6, 1e-9);
    EXPECT_NEAR(found.groups[rack].uplink.bytes_per_second, 5e9, 5e7);
  }
}

TEST(InferNetwork, FindsARackWhoseHostsAreFurtherFromEachOtherThanFromOutsiders) {
  Cluster cluster;
  cluster.add_group(0, link_of(1, 100), 48);
  cluster.add_group(0, link_of(1, 100), 16, link_of(6, 10));
  const Profile found = inferred(cluster.scattered());
  EXPECT_EQ(cuts(found), cuts(cluster.profile));
  expect_same_paths(found, cluster.profile, 1e-6);
  EXPECT_NEAR(found.groups[1].uplink.bytes_per_second, 12.5e9, 2e8);
}

TEST(InferNetwork, FindsTinyRacksBesideALargeOne) {
  for (unsigned seed = 0; seed < 24; ++seed) {
    Cluster cluster;
    const std::size_t large = cluster.add_group(0, link_of(10, 25), 60 + seed * 5);
    cluster.add_hosts(large, seed % 12, link_of(60, 10));  // as far as a rack, but each on its own cable
    for (unsigned rack = 0; rack <= seed % 3; ++rack) cluster.add_group(0, link_of(10, 25), 2 + rack);
    const Profile truth = cluster.scattered(seed);
    EXPECT_EQ(cuts(inferred(truth)), cuts(truth)) << seed;
    EXPECT_EQ(cuts(inferred(truth, {0.02, 0.01}, seed)), cuts(truth)) << seed << ", with noise";
  }
}

TEST(InferNetwork, FindsOneSlowPortDespiteNoise) {
  for (unsigned slow = 0; slow < 8; ++slow) {
    Profile truth = flat(8);
    truth.hosts[slow].port.bytes_per_second /= 5;
    const Profile found = inferred(truth, {.jitter = 0.03}, slow);
    expect_same_paths(found, truth, 0.1);
    EXPECT_EQ(found.hosts[(slow + 1) % 8].port, found.hosts[(slow + 2) % 8].port);
  }
}

TEST(InferNetwork, RecoversRandomSitesOfUnevenRacks) {
  for (unsigned seed = 0; seed < 400; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937 random(seed);
    const auto draw = [&](int least, int most) { return std::uniform_int_distribution(least, most)(random); };
    Cluster cluster;
    for (int sites = draw(2, 3); sites > 0; --sites) {
      // Compilers evaluate arguments in different orders, so each draw has a statement.
      const int site_rate = draw(5, 100);
      const std::size_t site = cluster.add_group(0, link_of(draw(20, 500), site_rate));
      for (int racks = draw(2, 3); racks > 0; --racks) {
        const int port_rate = draw(1, 4) * 10;
        const Uplink port = link_of(draw(1, 6), port_rate);
        const int hosts = draw(2, 7);
        const int rate = draw(10, 100);
        cluster.add_group(site, link_of(draw(1, 20), rate), hosts, port);
      }
    }
    const Profile found = inferred(cluster.scattered(seed));
    EXPECT_EQ(cuts(found), cuts(cluster.profile));
    expect_same_paths(found, cluster.profile, 0.05);
  }
}

TEST(InferNetwork, NoiseInventsNoGroups) {
  for (const Noise noise : {Noise{0.01}, Noise{0.3}, Noise{0.05, 0.1}, Noise{0.02, 0.02, 0.05}}) {
    for (unsigned seed = 0; seed < 12; ++seed) {
      const std::size_t hosts = 7 + seed * 5;
      EXPECT_EQ(inferred(flat(hosts), noise, seed).groups.size(), 1) << noise.jitter << ", seed " << seed;
    }
  }
}

TEST(InferNetwork, NoiseHidesNoRacks) {
  for (unsigned seed = 0; seed < 12; ++seed) {
    const Profile truth = racks(2 + seed % 4, 11);
    EXPECT_EQ(cuts(inferred(truth, {0.03, 0.02, 0.01}, seed)), cuts(truth)) << seed;
  }
}

TEST(InferNetwork, ProbesAThousandHostsInAFewRoundsForEach) {
  for (const Profile& truth : {flat(1024), racks(32, 32)}) {
    ModelNetwork network(truth);
    EXPECT_EQ(cuts(infer_network(1024, network)), cuts(truth));
    EXPECT_LT(network.rounds, 12 * 1024);
    EXPECT_LT(network.probes, 48 * 1024);
  }
}

TEST(InferNetwork, FindsABackplaneOnlyWhereThereIsOne) {
  Profile truth = flat(24);
  EXPECT_EQ(inferred(truth).groups[0].backplane, 0);
  EXPECT_EQ(inferred(truth, {.jitter = 0.03}).groups[0].backplane, 0);
  for (const Group& group : inferred(racks(3, 8)).groups) EXPECT_EQ(group.backplane, 0);
  truth.groups[0].backplane = 3 * truth.hosts[0].port.bytes_per_second;
  const Profile found = inferred(truth);
  EXPECT_NEAR(found.groups[0].backplane / truth.groups[0].backplane, 1, 0.02);
  expect_same_paths(found, truth, 0.02);
}

TEST(InferNetwork, FindsWhereAHandshakeStartsAndWhatItCostsOnEachPath) {
  const Profile truth = racks(3, 8);
  Profile found = inferred(truth);
  EXPECT_NEAR(found.protocol.rendezvous / 12'000.0, 1, 0.15);
  for (HostIndex host = 0; host < found.hosts.size(); ++host) found.hosts[host].name = std::to_string(host);
  const Machine machine(found, placements_on(found));
  ModelNetwork network(truth);
  for (const Bytes bytes : {100, 10'000, 14'000, 500'000}) {
    for (Rank to = 1; to < machine.ranks(); ++to) {
      EXPECT_NEAR(machine.message_time(0, to, bytes) / network.message({0, HostIndex(to)}, bytes).whole(), 1,
                  0.02);
    }
  }
}

TEST(InferNetwork, ListsTheLatenciesOfARingAndOfNoTree) {
  EXPECT_TRUE(inferred(racks(3, 8), {.jitter = 0.02}).hosts.back().latencies.empty());
  Profile ring = flat(16);
  for (HostIndex host = 0; host < 16; ++host) {
    for (HostIndex earlier = 0; earlier < host; ++earlier) {
      ring.hosts[host].latencies.emplace_back(
          2e-6 * static_cast<double>(std::min(host - earlier, 16 - host + earlier)));
    }
  }
  const Profile found = inferred(ring);
  for (HostIndex host = 1; host < 16; ++host)
    EXPECT_EQ(found.hosts[host].latencies, ring.hosts[host].latencies);
}

// Half of all readings are disturbed, by up to their own length.
TEST(Slowdowns, NameOnlyHostsThatStaySlow) {
  for (unsigned seed = 0; seed < 100; ++seed) {
    std::mt19937 random(seed);
    const std::vector<double> found = slowdowns(12, [&](std::span<const HostIndex> hosts) {
      std::vector<double> times;
      for (const HostIndex host : hosts) {
        times.push_back((host == 5 ? 3 : 1) *
                        (1 + std::max(0.0, std::uniform_real_distribution(-1.0, 1.0)(random))));
      }
      return times;
    });
    for (HostIndex host = 0; host < found.size(); ++host)
      EXPECT_NEAR(found[host], host == 5 ? 3 : 1, host == 5 ? 0.9 : 0) << seed;
  }
}

TEST(Slowdowns, ShowSmallDifferencesWhereThereIsNoNoise) {
  const auto times = [](std::span<const HostIndex>) { return std::vector{1.0, 1.05, 1.0}; };
  EXPECT_EQ(slowdowns(3, times), times({}));
}

TEST(DiscardDisturbed, CapsSmallMessagesByLargerOnes) {
  const auto cost = [](Bytes bytes, double time) { return MessageCost{bytes, {}, Seconds(time), {}}; };
  std::vector costs{cost(8, 900), cost(64, 700), cost(512, 1.1), cost(4096, 1), cost(65536, 9)};
  discard_disturbed(costs);
  EXPECT_EQ(costs, (std::vector{cost(8, 1.1), cost(64, 1.1), cost(512, 1.1), cost(4096, 1), cost(65536, 9)}));
}

TEST(MergeAlike, KeepsClassesApart) {
  std::vector<double> values{10.1, 40, 9.9, 10, 41, 39, 20};
  merge_alike(values, 0.1);
  EXPECT_EQ(values, (std::vector<double>{10, 40, 10, 10, 40, 40, 20}));
}

}  // namespace
}  // namespace treefold::planner
