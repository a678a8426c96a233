# Builds an example against an installed shiftksp, which CMAKE_PREFIX_PATH must lead to.
cmake_minimum_required(VERSION 3.13)
project(shiftksp_examples C)

find_package(shiftksp 0.1 REQUIRED)

add_executable(shell shell.c)
target_link_libraries(shell PRIVATE shiftksp::shiftksp)
