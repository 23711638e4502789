#pragma once

#include <gmock/gmock.h>

#include <cstdlib>
#include <filesystem>
#include <set>

namespace treefold::runtime {

// Gives each test an empty folder, and takes back the variables that it sets.
class InScratchFolder : public testing::Test {
 protected:
  InScratchFolder() {
    std::string name = std::filesystem::temp_directory_path() / "treefold-site-XXXXXX";
    folder = mkdtemp(name.data());
  }
  ~InScratchFolder() override {
    for (const std::string& name : variables_) unsetenv(name.c_str());
    std::error_code error;
    std::filesystem::remove_all(folder, error);
  }

  void set(const std::string& name, const std::string& value) {
    setenv(name.c_str(), value.c_str(), 1);
    variables_.insert(name);
  }

  std::filesystem::path folder;

 private:
  std::set<std::string> variables_;
};

}  // namespace treefold::runtime
