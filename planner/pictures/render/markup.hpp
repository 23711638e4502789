#pragma once

#include <string>
#include <vector>

#include "planner/formats/text.hpp"
#include "planner/pictures/report.hpp"

// What the renderers share.
namespace treefold::pictures {

// For the text or a quoted attribute of HTML or SVG.
std::string escaped(std::string_view text);

using planner::text_width;

// Printable, and cut in the middle, since host names differ at their ends.
std::string shortened(std::string_view text, std::size_t width);

std::string_view node_colour(std::size_t index);

// By node: the nodes of its subtree, itself included.
std::vector<std::size_t> subtree_sizes(const Diagram& diagram);

std::string svg_element(double width, double height, std::string_view title, std::string_view body);
enum class Anchor : std::uint8_t { Start, Middle, End };
std::string svg_text(double x, double y, Anchor anchor, std::string_view text);

// Centred, and read from below.
std::string svg_upright_text(double x, double y, std::string_view text);

// Each stays readable, and of bounded size or linear in the nodes, at any rank count.
std::string to_svg(const Diagram& diagram);
std::string to_svg(const HeatMap& map);
std::string to_svg(const Timeline& timeline);
std::string to_svg(const Chart& chart);
std::string to_svg(const Bars& chart);

constexpr double kPictureWidth = 1100;
constexpr double kAxisTitleRoom = 18;
constexpr double kLetterWidth = 6.7;  // of the pictures' monospaced font

}  // namespace treefold::pictures
