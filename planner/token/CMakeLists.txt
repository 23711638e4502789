# Apart from the planner, so that these libraries are never loaded into users' programs.
treefold_sources(sources model graphs readers algorithms exact greedy)
add_library(treefold_token STATIC ${sources})
target_link_libraries(treefold_token PUBLIC treefold_inputs)

treefold_optional_library(treefold_token CGRAPH libcgraph "DOT graphs")
treefold_optional_library(treefold_token EXPAT expat "GraphML graphs")
treefold_optional_library(treefold_token UTF8PROC libutf8proc "Unicode normalisation of node names")
treefold_optional_library(treefold_token CLP clp "the lp algorithm")
if(CLP_FOUND)
  treefold_sources(sources lp)
  target_sources(treefold_token PRIVATE ${sources})
endif()
