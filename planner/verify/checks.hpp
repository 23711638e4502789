#pragma once

#include "planner/verify/verify.hpp"

// The stages of the proof. Each throws Fault, and relies on those above it.
namespace treefold::planner {

// The plan is one that expand() accepts. Returns about how many messages a segment takes.
std::size_t check_shape(const Plan& plan);

// One rank's steps name only what exists, and complete every transfer that they start.
void check_steps(const Program& program, Rank rank, Rank ranks, const Goal& goal);

// For each step that starts a transfer, by rank and step: the index of the peer's step that matches it.
using Matches = std::vector<std::vector<std::int32_t>>;

// Pairs Sends with Posts, and shows that if one segment cannot deadlock or mismatch, no pipeline of them can.
Matches match_messages(std::span<const Program> programs);

// Runs one segment with symbols for values and synchronous sends.
void replay(std::span<const Program> programs, const Matches& matches, const Goal& goal);

}  // namespace treefold::planner
