#include <fmt/format.h>

#include <sstream>

#include "planner/pictures/render/markup.hpp"
#include "planner/pictures/render/render.hpp"

namespace treefold::pictures {
namespace {

constexpr std::string_view kPageHead = R"(<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #1d2430; background: #fff; max-width: 1120px;
       margin: 1.5em auto; padding: 0 1em; overflow-wrap: anywhere }
h1 { font-size: 1.5em }
details { border-top: 1px solid #d5dae1; padding: .5em 0 }
summary { font-size: 1.1em; font-weight: 600; cursor: pointer }
table { border-collapse: collapse; margin: .8em 0; font-variant-numeric: tabular-nums; overflow-wrap: normal }
th, td { padding: .15em 1.2em .15em 0; text-align: left; vertical-align: top; border-bottom: 1px solid #eceff3 }
td:not(:last-child) { white-space: nowrap }
.right { text-align: right }
.legend { margin: .2em 0; font-size: 13px; color: #566070 }
pre { margin: 0; font-size: 13px; line-height: 1.2; overflow-x: auto }
figure { display: inline-block; max-width: 100%; margin: .8em 1em .8em 0; vertical-align: top }
figcaption { font-weight: 600; margin-bottom: .3em }
svg { max-width: 100%; font: 11px "DejaVu Sans Mono", Menlo, Consolas, monospace }
text { dominant-baseline: central; fill: #1d2430; pointer-events: none }
</style>
)";

std::string html_figure(std::string_view caption, std::string_view picture) {
  return fmt::format("<figure><figcaption>{}</figcaption>{}</figure>\n", escaped(caption), picture);
}

std::string html_block(const std::string& paragraph) {
  return fmt::format("<p>{}</p>\n", escaped(paragraph));
}

std::string html_block(const Table& table) {
  const auto row_of = [&](const std::vector<std::string>& cells, bool is_header) {
    std::string row = "<tr>";
    for (std::size_t column = 0; column < cells.size(); ++column) {
      const bool right = table.header[column].starts_with('>');
      row += fmt::format("<{0}{1}>{2}</{0}>", is_header ? "th" : "td", right ? R"( class="right")" : "",
                         escaped(cells[column].substr(is_header && right ? 1 : 0)));
    }
    return row + "</tr>\n";
  };
  std::string text = "<table>" + row_of(table.header, true);
  for (const std::vector<std::string>& cells : table.rows) text += row_of(cells, false);
  return text + "</table>\n";
}

std::string html_block(const Diagram& diagram) {
  if (!diagram.as_outline)
    return html_figure(diagram.title, fmt::format(R"({}<p class="legend">{}</p>)", to_svg(diagram),
                                                  escaped(diagram.legend)));
  std::string outline;
  std::istringstream lines(to_terminal(diagram, TreeDetail::All));
  for (std::string line; std::getline(lines, line);) outline.append(escaped(line)).append("\n");
  return html_figure(diagram.title, fmt::format("<pre>{}</pre>", outline));
}

std::string html_block(const HeatMap& map) { return html_figure(map.title, to_svg(map)); }
std::string html_block(const Chart& chart) { return html_figure(chart.title, to_svg(chart)); }
std::string html_block(const Bars& chart) { return html_figure(chart.title, to_svg(chart)); }
std::string html_block(const Timeline& timeline) {
  return html_figure(timeline.in_rounds ? "Timeline, in rounds" : "Predicted timeline", to_svg(timeline));
}

}  // namespace

std::string to_html(const Report& report) {
  std::string page = fmt::format("{0}<title>{1}</title>\n<h1>{1}</h1>\n", kPageHead, escaped(report.title));
  for (const Section& section : report.sections) {
    page += fmt::format("<details{}><summary>{}</summary>\n", section.folded ? "" : " open",
                        escaped(section.title));
    for (const Block& block : section.blocks) {
      page += std::visit([](const auto& contents) { return html_block(contents); }, block);
    }
    page += "</details>\n";
  }
  return page + "</html>\n";
}

}  // namespace treefold::pictures
