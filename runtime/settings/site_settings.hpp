#pragma once

#include <map>
#include <string>
#include <vector>

// The site file, which holds a cluster's defaults for the TREEFOLD_* variables. docs/formats.md describes it.
namespace treefold::runtime {

struct SiteDefaults {
  // For this process, without the variables that its environment has, even as empty ones.
  std::map<std::string, std::string, std::less<>> values;
  // If not empty, a line with the file, the place and the cause. There are then no values.
  std::string fault;
  std::vector<std::string> passed_over;  // a line for each file that is not trusted
};

// Finds and reads the file.
SiteDefaults site_defaults();

// The rest is for `treefold info`, which explains the steps.

struct SiteFile {
  std::string path;
  std::string_view reason;  // why it is looked for there
  bool required = false;
};

// In the order in which they are tried.
std::vector<SiteFile> possible_site_files();

// What the sections of the file select by.
struct JobPlace {
  std::string partition;
  std::string host;
  std::string program;
};

JobPlace place_of_this_process();

struct SiteSetting {
  std::string name;
  std::string value;
  std::size_t line = 0;
  std::string section;  // as in "[partition debug]"; empty before the first
  bool applies = false;
};

struct SiteSettings {
  SiteFile file;  // its path is empty if there is none
  std::vector<SiteSetting> settings;
  std::vector<std::string> passed_over;
};

// Of the settings that apply, the last with each name holds. A mistake in any section throws InputError, so
// that all ranks and the administrator's login host judge the file alike.
SiteSettings read_site_settings(const JobPlace& place);

}  // namespace treefold::runtime
