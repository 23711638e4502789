// The built-in Codec. Nothing in treefold::detail is for users.
#pragma once

#include <array>
#include <cstdint>
#include <cstring>
#include <memory>
#include <optional>
#include <ranges>
#include <tuple>
#include <utility>
#include <variant>

namespace treefold {

template <class T>
struct Codec;

namespace detail {

// A value that is nothing but its bytes. A Codec of the user's own has no such flag.
template <class T>
concept Bytewise = Codec<std::remove_cv_t<T>>::kBytewise;

template <class T, template <class...> class Template>
inline constexpr bool kIs = false;
template <template <class...> class Template, class... Arguments>
inline constexpr bool kIs<Template<Arguments...>, Template> = true;

template <class T>
inline constexpr bool kIsArray = false;
template <class T, std::size_t kSize>
inline constexpr bool kIsArray<std::array<T, kSize>> = true;

// Rules out a class derived from a container, whose own members would be lost.
template <class T>
inline constexpr bool kIsInstance = false;
template <template <class...> class Template, class... Arguments>
inline constexpr bool kIsInstance<Template<Arguments...>> = true;

template <class T>
concept Container = kIsInstance<T> && std::ranges::forward_range<T> && requires {
  typename T::allocator_type;
};

template <class T>
concept Adaptor = kIsInstance<T> && requires(T adaptor) {
  typename T::container_type;
  adaptor.pop();
};

template <class T>
concept Product = kIs<T, std::pair> || kIs<T, std::tuple>;

template <template <class...> class Template, class... Parts>
constexpr bool parts_are_bytewise(const Template<Parts...>*) {
  return (Bytewise<Parts> && ...);
}

template <class T>
constexpr bool is_bytewise() {
  if constexpr (kIsArray<T>) {
    return Bytewise<typename T::value_type>;
  } else if constexpr (Product<T> || kIs<T, std::optional> || kIs<T, std::variant>) {
    return std::is_trivially_copy_constructible_v<T> && parts_are_bytewise(static_cast<T*>(nullptr));
  } else {
    return std::is_trivially_copyable_v<T> && !std::is_pointer_v<T> && !std::ranges::view<T> &&
           !kIs<T, std::reference_wrapper>;
  }
}

// Room for a T that arrives as bytes, since T need have no default constructor.
template <class T>
union Raw {
  Raw() {}
  void* bytes() { return std::addressof(value); }
  T value;
};

template <class T>
struct Underlying : T {
  static auto& of(T& adaptor) { return adaptor.*&Underlying::c; }
  static const auto& of(const T& adaptor) { return adaptor.*&Underlying::c; }
};

template <class T>
constexpr bool orders_without_state() {
  if constexpr (requires { typename T::key_compare; })
    return std::is_empty_v<typename T::key_compare>;
  else if constexpr (requires { typename T::value_compare; })
    return std::is_empty_v<typename T::value_compare>;
  else if constexpr (requires { typename T::hasher; })
    return std::is_empty_v<typename T::hasher> && std::is_empty_v<typename T::key_equal>;
  else
    return true;
}

template <class T>
struct StandardCodec {
  static constexpr bool kBytewise = is_bytewise<T>();

  static void write(auto& out, const T& value) {
    static_assert(orders_without_state<T>(), "a comparator or hash with state needs a treefold::Codec");
    if constexpr (kBytewise) {
      out.write_bytes(std::addressof(value), sizeof value);
    } else if constexpr (Container<T>) {
      const auto size = static_cast<std::uint64_t>(std::ranges::distance(value));
      size < kLong ? out.write(static_cast<std::uint8_t>(size)) : out.write(kLong, size);
      write_elements(out, value, size);
    } else if constexpr (kIsArray<T>) {
      write_elements(out, value, value.size());
    } else if constexpr (Adaptor<T>) {
      out.write(Underlying<T>::of(value));
    } else if constexpr (Product<T>) {
      std::apply([&](const auto&... parts) { out.write(parts...); }, value);
    } else if constexpr (kIs<T, std::optional>) {
      value ? out.write(true, *value) : out.write(false);
    } else {
      static_assert(kIs<T, std::variant>, "specialise treefold::Codec for this type");
      std::visit([&](const auto& held) { out.write(value.index(), held); }, value);
    }
  }

  static T read(auto& in) {
    if constexpr (kBytewise) {
      Raw<T> raw;
      in.read_bytes(raw.bytes(), sizeof(T));
      return raw.value;
    } else if constexpr (Container<T>) {
      const auto size = next<std::uint8_t>(in);
      return read_container(in, size < kLong ? size : next<std::uint64_t>(in));
    } else if constexpr (kIsArray<T>) {
      T array{};
      for (auto& element : array) element = next<typename T::value_type>(in);
      return array;
    } else if constexpr (Adaptor<T>) {
      T adaptor;
      Underlying<T>::of(adaptor) = next<typename T::container_type>(in);
      return adaptor;
    } else if constexpr (Product<T>) {
      return read_parts(in, std::make_index_sequence<std::tuple_size_v<T>>());
    } else if constexpr (kIs<T, std::optional>) {
      return next<bool>(in) ? T(std::in_place, next<typename T::value_type>(in)) : T();
    } else {
      return read_alternative<0>(in, next<std::size_t>(in));
    }
  }

 private:
  static constexpr std::uint8_t kLong = 255;  // a shorter length takes one byte

  template <class Part>
  static std::remove_cv_t<Part> next(auto& in) {
    return Codec<std::remove_cv_t<Part>>::read(in);
  }

  static void write_elements(auto& out, const T& elements, std::size_t size) {
    using Element = typename T::value_type;
    if constexpr (std::ranges::contiguous_range<T> && Bytewise<Element>) {
      out.write_bytes(elements.data(), size * sizeof(Element));
    } else if constexpr (requires { typename T::mapped_type; }) {
      for (const auto& [key, mapped] : elements) out.write(key, mapped);
    } else {
      for (const auto& element : elements) out.template write<Element>(element);
    }
  }

  static T read_container(auto& in, std::size_t size) {
    using Element = typename T::value_type;
    T result;
    if constexpr (requires { result.reserve(size); }) result.reserve(size);
    if constexpr (std::ranges::contiguous_range<T> && Bytewise<Element> &&
                  std::is_default_constructible_v<Element>) {
      result.resize(size);
      in.read_bytes(result.data(), size * sizeof(Element));
    } else if constexpr (requires { typename T::mapped_type; }) {
      while (size-- > 0) {
        auto key = next<typename T::key_type>(in);
        result.emplace_hint(result.end(), std::move(key), next<typename T::mapped_type>(in));
      }
    } else if constexpr (requires { typename T::key_type; }) {
      while (size-- > 0) result.insert(result.end(), next<Element>(in));
    } else if constexpr (requires { result.before_begin(); }) {
      for (auto last = result.before_begin(); size-- > 0;)
        last = result.insert_after(last, next<Element>(in));
    } else {
      while (size-- > 0) result.push_back(next<Element>(in));
    }
    return result;
  }

  template <std::size_t... kIndices>
  static T read_parts(auto& in, std::index_sequence<kIndices...>) {
    return T{next<std::tuple_element_t<kIndices, T>>(in)...};  // braces keep the order
  }

  template <std::size_t kIndex>
  static T read_alternative(auto& in, std::size_t index) {
    if constexpr (kIndex + 1 < std::variant_size_v<T>) {
      if (index != kIndex) return read_alternative<kIndex + 1>(in, index);
    }
    return T(std::in_place_index<kIndex>, next<std::variant_alternative_t<kIndex, T>>(in));
  }
};

}  // namespace detail
}  // namespace treefold
