if(TREEFOLD_SIMGRID)
  set(platform simgrid)
else()
  set(platform real)
endif()
# What needs no session, and so can sit in a program beside the shared library without doubling its state.
set(groundwork platform/backends/${platform}.cpp platform/mpi.cpp measure/binding.cpp measure/crowding.cpp measure/scratch.cpp
               measure/starter.cpp measure/team.cpp mpi/service.cpp mpi/traits.cpp)
set(trial tune/costly_sum.cpp tune/race.cpp tune/trial_data.cpp)
list(TRANSFORM groundwork PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/)
list(TRANSFORM trial PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/)
add_library(treefold_groundwork OBJECT ${groundwork})
target_include_directories(treefold_groundwork PUBLIC include)
target_link_libraries(treefold_groundwork PUBLIC treefold_planner MPI::MPI_CXX PkgConfig::HWLOC)

add_library(treefold_trial STATIC ${trial})
target_link_libraries(treefold_trial PUBLIC treefold_groundwork)

file(GLOB api_sources CONFIGURE_DEPENDS api/*.cpp cxx/*.cpp)
treefold_sources(sources call comm exact executor learn loader measure mpi observe operators platform request select settings
                 startup transport)
list(REMOVE_ITEM sources ${api_sources} ${groundwork})
add_library(treefold_runtime_objects OBJECT ${api_sources} ${sources})
target_link_libraries(treefold_runtime_objects
  PUBLIC treefold_groundwork PkgConfig::HWY Threads::Threads ${CMAKE_DL_LIBS})

# GCC takes a source file in a unity build for a header, and then minds a coroutine that uses the file's own types.
foreach(target treefold_groundwork treefold_runtime_objects)
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
endforeach()
# Calls to MPI then skip a jump.
target_compile_options(treefold_runtime_objects PRIVATE -fno-plt)
# A vector load of two fields that were just stored waits for all earlier stores, such as one to a peer's cache line.
target_compile_options(treefold_runtime_objects PRIVATE -fno-tree-slp-vectorize)
# In a unity build the public names stay apart from the internal ones, which some of them resemble.
set_target_properties(treefold_runtime_objects PROPERTIES UNITY_BUILD_MODE GROUP)
set_source_files_properties(${api_sources} PROPERTIES UNITY_GROUP api)
set_source_files_properties(${sources} PROPERTIES UNITY_GROUP internals)
# Highway includes these two again by name, once for each instruction set.
set_source_files_properties(exact/local_sums.cpp operators/vector_kernels.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

# The command and the tests reach the internals through this archive; users get only what libtreefold exports.
treefold_sources(sources tune)
list(REMOVE_ITEM sources ${trial})
add_library(treefold_runtime STATIC ${sources})
target_link_libraries(treefold_runtime PUBLIC treefold_runtime_objects treefold_trial)

if(TREEFOLD_SIMGRID)
  add_library(treefold STATIC)
else()
  add_library(treefold SHARED)
endif()
add_library(treefold::treefold ALIAS treefold)
target_link_libraries(treefold PRIVATE treefold_runtime_objects treefold_groundwork
                      PUBLIC $<BUILD_INTERFACE:MPI::MPI_CXX>)
target_include_directories(treefold PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_include_directories(treefold PUBLIC $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
# A parent project that has no C++ of its own would reject the requirement.
get_directory_property(parent_has_cxx DIRECTORY ${CMAKE_SOURCE_DIR} DEFINITION CMAKE_CXX_COMPILER_LOADED)
if(parent_has_cxx)
  target_compile_features(treefold INTERFACE $<BUILD_INTERFACE:cxx_std_20>)
endif()

if(NOT TREEFOLD_SIMGRID)
  # Each library that it needs adds to a job's first reduction.
  foreach(target treefold_planner treefold_groundwork treefold_runtime_objects)
    target_compile_definitions(${target} PRIVATE FMT_HEADER_ONLY)
  endforeach()
  set(shared_only "")
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    add_library(treefold_simd_detection OBJECT operators/shared_library/simd_detection.cpp)
    target_link_libraries(treefold_simd_detection PRIVATE PkgConfig::HWY)
    set(shared_only $<TARGET_OBJECTS:treefold_simd_detection>)
  endif()
  target_sources(treefold PRIVATE ${shared_only})
  treefold_shared_library(treefold)
  add_subdirectory(pmpi)
  add_subdirectory(dispatch)
endif()
