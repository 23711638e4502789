#include "job.hpp"

#include <algorithm>
#include <fstream>
#include <sstream>
#include <stdexcept>

namespace programs {

std::string Step::word(const std::string& key, const std::string& otherwise) const {
  return has(key) ? fields.at(key) : otherwise;
}

int Step::number(const std::string& key, int otherwise) const {
  return has(key) ? std::stoi(fields.at(key)) : otherwise;
}

std::vector<int> Step::numbers(const std::string& key) const {
  std::vector<int> list;
  std::istringstream text(word(key));
  for (std::string item; std::getline(text, item, ',');) list.push_back(std::stoi(item));
  return list;
}

int Step::number_for(const std::string& key, int rank) const {
  const std::vector<int> list = numbers(key);
  return list.empty() ? 0 : list[rank % list.size()];
}

bool Step::lists(const std::string& key, int rank) const {
  const std::vector<int> list = numbers(key);
  return std::find(list.begin(), list.end(), rank) != list.end();
}

const Step* Job::setting(const std::string& verb) const {
  const auto found =
      std::find_if(settings.begin(), settings.end(), [&](const Step& step) { return step.verb == verb; });
  return found != settings.end() ? &*found : nullptr;
}

Job read_job(const std::string& path) {
  std::ifstream file(path);
  if (!file) throw std::runtime_error("cannot read " + path);
  Job job;
  int line = 0;
  for (std::string text; std::getline(file, text);) {
    Step step{++line, "", "", {}};
    std::istringstream words(text);
    if (!(words >> step.verb)) continue;
    for (std::string word; words >> word;) {
      const std::size_t equals = word.find('=');
      if (equals == std::string::npos) {
        step.name = word;
      } else {
        step.fields[word.substr(0, equals)] = word.substr(equals + 1);
      }
    }
    if (step.verb == "job") {
      job.ranks = step.number("ranks");
      job.threads = step.word("threads");
    } else if (step.verb == "program") {
      job.programs.push_back({step.name, {}});
    } else {
      (job.programs.empty() ? job.settings : job.programs.back().steps).push_back(step);
    }
  }
  return job;
}

}  // namespace programs
