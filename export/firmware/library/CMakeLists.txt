cmake_minimum_required(VERSION 3.13)

# A model with no C front end has generated/ alone.
set(FZ_FOLDERS generated)
if(EXISTS "${CMAKE_CURRENT_LIST_DIR}/src/fetalzoo.c")
    list(APPEND FZ_FOLDERS src)
endif()
set(FZ_MATH_OPTIONS -ffp-contract=fast -fno-math-errno)

if(ESP_PLATFORM)
    idf_component_register(SRC_DIRS ${FZ_FOLDERS} INCLUDE_DIRS ${FZ_FOLDERS})
    target_compile_options(${COMPONENT_LIB} PRIVATE -O2 ${FZ_MATH_OPTIONS})
    return()
endif()

project(fetalzoo C)

option(FZ_PORTABLE "Keep to plain C on a core that has SIMD instructions" OFF)
set(FZ_MAX_RATE_HZ "" CACHE STRING "The highest sampling rate, if not 4096")
set(FZ_MAX_LEADS "" CACHE STRING "4 saves the memory of leads 5 to 8")

file(GLOB sources CONFIGURE_DEPENDS generated/fz_*.c src/fetalzoo.c src/fz_*.c)
add_library(fetalzoo STATIC ${sources})
target_include_directories(fetalzoo PUBLIC ${FZ_FOLDERS})
set_target_properties(fetalzoo PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF)

# These change the size of structs, so users of the library must see them too.
if(FZ_PORTABLE)
    target_compile_definitions(fetalzoo PUBLIC FZ_PORTABLE)
endif()
foreach(limit FZ_MAX_RATE_HZ FZ_MAX_LEADS)
    if(${limit})
        target_compile_definitions(fetalzoo PUBLIC ${limit}=${${limit}})
    endif()
endforeach()

if(CMAKE_C_COMPILER_ID MATCHES "GNU|Clang" AND NOT MSVC)
    target_compile_options(fetalzoo PRIVATE
        -Wall -Wextra ${FZ_MATH_OPTIONS} -ffunction-sections -fdata-sections)
    target_link_libraries(fetalzoo PUBLIC m)
    # With no build type and no -O of your own, the compiler would not optimise at all.
    get_directory_property(inherited COMPILE_OPTIONS)
    if(NOT " ${CMAKE_C_FLAGS};${inherited}" MATCHES "[ ;:]-O")
        target_compile_options(fetalzoo PRIVATE $<$<CONFIG:>:-O2>)
    endif()
endif()

if(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR AND NOT CMAKE_CROSSCOMPILING
        AND "src" IN_LIST FZ_FOLDERS)
    add_executable(fetalzoo_example example/main.c)
    target_link_libraries(fetalzoo_example PRIVATE fetalzoo)
endif()
