#include "apps/treefold/picture_file.hpp"

#include <fmt/format.h>

#include <filesystem>

#include "planner/formats/text.hpp"
#include "planner/pictures/render/render.hpp"

namespace treefold::command {

std::optional<PictureFormat> picture_named(const std::string& path) {
  const std::string ending = planner::in_lower_case(std::filesystem::path(path).extension().native());
  if (ending == ".html" || ending == ".htm") return PictureFormat::Html;
  if (ending == ".dot" || ending == ".gv") return PictureFormat::Dot;
  for (const char* other : {".svg", ".png", ".jpg", ".jpeg", ".pdf"}) {
    if (ending == other) {
      throw planner::InputError(
          fmt::format("cannot draw {}: Treefold's pictures end in .html or .dot", planner::printable(path)));
    }
  }
  return {};
}

std::string rendered(const pictures::Report& report, PictureFormat format, pictures::TreeDetail detail) {
  if (format == PictureFormat::Html) return to_html(report);
  return format == PictureFormat::Dot ? to_dot(report) : to_terminal(report, detail);
}

}  // namespace treefold::command
