// The files that the hooks read and write. Like JSVM, all hook code is C++98.
#ifndef SVCWM_FILES_H
#define SVCWM_FILES_H

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <string>

namespace svcwm {

// JSVM's release builds lose error codes on their way up, so a hook ends the program itself.
inline void fail(const std::string &message) {
    std::fflush(stdout);
    std::fprintf(stderr, "svcwm: %s\n", message.c_str());
    std::exit(2);
}

inline std::string decimal(long value) {
    char digits[24];
    snprintf(digits, sizeof digits, "%ld", value);
    return digits;
}

// Opens the file that an environment variable names. Null if the variable is unset or empty.
inline std::FILE *open_named_by(const char *variable, const char *mode) {
    const char *path = std::getenv(variable);
    if (!path || !*path) return 0;
    std::FILE *file = std::fopen(path, mode);
    if (!file) fail(std::string(variable) + ": cannot open " + path + ": " + std::strerror(errno));
    return file;
}

inline void flush(std::FILE *file) {
    if (std::fflush(file) || std::ferror(file)) fail(std::string("cannot write: ") + std::strerror(errno));
}

// The same, for a file to write. `header` is its first line: its kind and version.
inline std::FILE *create_named_by(const char *variable, const char *header) {
    std::FILE *file = open_named_by(variable, "wb");
    if (file) {
        std::fprintf(file, "%s\n", header);
        flush(file);
    }
    return file;
}

} // namespace svcwm

#endif
