#pragma once

#include <optional>
#include <string>

#include "planner/pictures/report.hpp"

namespace treefold::command {

enum class PictureFormat : std::uint8_t { Text, Dot, Html };

// What the ending of a file's name asks for, if that is a page or a graph. Throws InputError for the ending
// of a picture that Treefold cannot draw, such as .png.
std::optional<PictureFormat> picture_named(const std::string& path);

std::string rendered(const pictures::Report& report, PictureFormat format, pictures::TreeDetail detail);

}  // namespace treefold::command
