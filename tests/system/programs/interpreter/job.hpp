#pragma once

#include <map>
#include <string>
#include <vector>

// A job's file, as job.py writes it after checking it. That module says what the steps mean.
namespace programs {

struct Step {
  int line = 0;
  std::string verb;
  std::string name;
  std::map<std::string, std::string> fields;

  bool has(const std::string& key) const { return fields.contains(key); }
  std::string word(const std::string& key, const std::string& otherwise = "") const;
  int number(const std::string& key, int otherwise = 0) const;
  std::vector<int> numbers(const std::string& key) const;
  // A list that gives each rank of the world a value, and repeats if it is short.
  int number_for(const std::string& key, int rank) const;
  bool lists(const std::string& key, int rank) const;
  bool acts_on(int rank) const { return !has("ranks") || lists("ranks", rank); }
};

struct Program {
  std::string name;
  std::vector<Step> steps;
};

struct Job {
  int ranks = 0;
  std::string threads;
  std::vector<Step> settings;
  std::vector<Program> programs;

  // The first with that verb, if any.
  const Step* setting(const std::string& verb) const;
};

Job read_job(const std::string& path);

}  // namespace programs
