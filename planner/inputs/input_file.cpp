#include "planner/inputs/input_file.hpp"

#include <fmt/format.h>

#include <array>
#include <memory>

#include "planner/formats/files.hpp"
#include "planner/formats/text.hpp"

#ifdef TREEFOLD_HAVE_ZLIB
#include <zlib.h>
#endif

namespace treefold::inputs {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view kGzipMark = "\x1f\x8b";

struct Archive {
  std::size_t offset;
  std::string_view mark;
  std::string_view advice;
};

constexpr std::array kArchives{
    Archive{0, "PK\3\4", "a zip archive or a spreadsheet; unpack it, or save the sheet as CSV"},
    Archive{0, "\xd0\xcf\x11\xe0", "an Office document; save it as CSV or plain text"},
    Archive{0, "\3757zXZ", "packed with xz; unpack it, or pack it with gzip"},
    Archive{4, "1AY&SY", "packed with bzip2; unpack it, or pack it with gzip"},
    Archive{0, "\x28\xb5\x2f\xfd", "packed with zstd; unpack it, or pack it with gzip"},
    Archive{257, "ustar\0"sv, "a tar archive; unpack it, and name one of its files"},
    Archive{257, "ustar  \0"sv, "a tar archive; unpack it, and name one of its files"},
    Archive{0, "{\\rtf", "rich text; save it as plain text"},
    Archive{0, "%PDF-", "a PDF document, not plain text"},
};

#ifdef TREEFOLD_HAVE_ZLIB
std::string gunzip(std::string packed, const std::string& source) {
  constexpr int kGzipWindow = 16 + MAX_WBITS;
  z_stream stream{.next_in = reinterpret_cast<Bytef*>(packed.data()),
                  .avail_in = static_cast<uInt>(packed.size())};
  if (inflateInit2(&stream, kGzipWindow) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, int (*)(z_stream*)> ends(&stream, inflateEnd);
  std::string bytes;
  for (std::string block(std::size_t{1} << 20, '\0');;) {
    stream.next_out = reinterpret_cast<Bytef*>(block.data());
    stream.avail_out = block.size();
    const int status = inflate(&stream, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END) {
      throw planner::InputError(
          fmt::format("{}: the gzip data is {}", source, status == Z_BUF_ERROR ? "cut short" : "damaged"));
    }
    if (bytes.size() + block.size() - stream.avail_out > planner::kMaxFileSize) {
      throw planner::InputError(fmt::format("{}: unpacked, the file is over the limit of {} MiB", source,
                                            planner::kMaxFileSize >> 20));
    }
    bytes.append(block, 0, block.size() - stream.avail_out);
    if (status != Z_STREAM_END) continue;
    // Files joined by `cat` have several members, and a tape pads with zeros.
    if (packed.find_first_not_of('\0', packed.size() - stream.avail_in) == std::string::npos) return bytes;
    inflateReset(&stream);
  }
}
#else
std::string gunzip(const std::string& /*packed*/, const std::string& source) {
  throw planner::InputError(build_lacks(source, "gzipped", "zlib"));
}
#endif

}  // namespace

std::string read_input(const std::filesystem::path& path) {
  constexpr int kMostLayers = 2;  // a browser may pack a packed download again
  const std::string source = planner::printable(path.native());
  std::string bytes = planner::read_bytes(path);
  for (int layer = 0; layer < kMostLayers && bytes.starts_with(kGzipMark); ++layer)
    bytes = gunzip(std::move(bytes), source);
  for (const auto& [offset, mark, advice] : kArchives) {
    if (bytes.size() > offset && std::string_view(bytes).substr(offset).starts_with(mark))
      throw planner::InputError(fmt::format("{}: this is {}", source, advice));
  }
  return planner::decode_text(std::move(bytes), path.native());
}

std::string build_lacks(std::string_view source, std::string_view format, std::string_view library) {
  return fmt::format("{}: this file is {}, and Treefold was built without {}, which reads that", source,
                     format, library);
}

}  // namespace treefold::inputs
