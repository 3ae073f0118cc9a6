// Makes a recorded series of kernel launches again, with no Python, and writes every buffer out.
// Each buffer is allocated at its exact size, so that a sanitizer sees any step outside it.
#include <dlfcn.h>

#include <cstdio>
#include <cstdlib>
#include <vector>

#include "host.h"

static i64 number() {
  i64 value;
  return fread(&value, sizeof value, 1, stdin) == 1 ? value : 0;
}

int main(int, char** options) {
  enum { kEnd, kWrite, kLaunch, kDump };
  std::vector<std::vector<char>> buffers;
  for (i64 step; (step = number()) != kEnd;) {
    if (step == kDump) {
      for (const auto& buffer : buffers)
        if (!buffer.empty()) fwrite(buffer.data(), 1, buffer.size(), stdout);
    } else if (step == kWrite) {
      const size_t index = number(), size = number();
      if (index == buffers.size()) buffers.emplace_back(size);
      if (size && fread(buffers[index].data(), size, 1, stdin) != 1) return 2;
    } else {
      char name[32];
      if (fread(name, sizeof name, 1, stdin) != 1) return 2;
      const int items = number();
      std::vector<i64> arguments(number());
      for (i64& argument : arguments) {
        const i64 buffer = number();
        argument = number() + (buffer < 0 ? 0 : (i64)buffers[buffer].data());
      }
      const auto kernel = (int (*)(int, int, const i64*, int))dlsym(RTLD_DEFAULT, name);
      if (!kernel(items, atoi(options[1]), arguments.data(), arguments.size())) return 3;
    }
  }
}
