#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace treefold::inputs {

constexpr std::size_t kMaxHosts = std::size_t{1} << 20;

// The names of a list as Slurm writes it, such as "r[1-2]n[01-03,07],login". Throws InputError.
std::vector<std::string> expand_host_list(std::string_view list);

}  // namespace treefold::inputs
