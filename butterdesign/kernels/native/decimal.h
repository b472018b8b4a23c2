// Exact conversions between doubles and decimal text.
#pragma once
#include "binding.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstring>

#if defined(__cpp_lib_to_chars) && !defined(WITHOUT_CHARCONV)
using WhileConverting = WithoutGil;

inline double parse_exactly(const char *text, const char *end) {
    double value = 0;
    std::from_chars(text, end, value);
    return value;
}

// As Python's format with this letter, or for r as its repr without a last ".0". Writes at most 42
// characters.
inline char *spell(char *out, double value, char letter, int precision) {
    using Format = std::chars_format;
    const Format format = letter == 'f' ? Format::fixed : letter == 'e' ? Format::scientific : Format::general;
    if (letter != 'r') return std::to_chars(out, out + 42, value, format, precision).ptr;
    bool is_fixed = value == 0 || (std::abs(value) >= 1e-4 && std::abs(value) < 1e16);
    return std::to_chars(out, out + 24, value, is_fixed ? Format::fixed : Format::scientific).ptr;
}
#else
// This C++ library has no such conversions. Python's give the same text, but need the GIL.
struct WhileConverting {};

inline double parse_exactly(const char *text, const char *) {
    return PyOS_string_to_double(text, nullptr, nullptr);
}

inline char *spell(char *out, double value, char letter, int precision) {
    char *text = PyOS_double_to_string(value, letter, precision, 0, nullptr);
    if (!text) Py_FatalError("out of memory");
    out = std::copy_n(text, std::strlen(text), out);
    PyMem_Free(text);
    return out;
}
#endif
