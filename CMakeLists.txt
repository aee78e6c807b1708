cmake_minimum_required(VERSION 3.20)
project(wsn_admm)

option(WSN_ADMM_MESSAGES_ONLY "Leave the Python sources and the data to setup.py" OFF)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)

file(GLOB messages CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}" msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages})
ament_export_dependencies(rosidl_default_runtime)

if(WSN_ADMM_MESSAGES_ONLY)
  # Most of the time goes on reading the same headers for each message, so each library is compiled
  # as one unit. Two of them define the same names in each file, and cannot be.
  get_property(targets DIRECTORY PROPERTY BUILDSYSTEM_TARGETS)
  list(FILTER targets EXCLUDE REGEX "generator_c$|introspection_cpp$")
  set_target_properties(${targets} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_precompile_headers(${PROJECT_NAME}__rosidl_typesupport_introspection_cpp PRIVATE
    <algorithm> <array> <memory> <string> <vector> <rosidl_runtime_cpp/bounded_vector.hpp>)
endif()

if(NOT WSN_ADMM_MESSAGES_ONLY)
  # The generator has claimed the Python package, and ament_python_install_package refuses a second
  # call, so the sources go in file by file. It also installs an empty __init__.py: overwrite that
  # where it is made, so that ours survives whichever of the two is installed last.
  configure_file(${PROJECT_NAME}/__init__.py
    rosidl_generator_py/${PROJECT_NAME}/__init__.py COPYONLY)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}" ${PROJECT_NAME}/*)
  # A checkout may hold messages that an editable pip install generated for another ROS.
  list(FILTER sources EXCLUDE REGEX "^${PROJECT_NAME}/msg/|\\.so$|/__pycache__/")
  foreach(source IN LISTS sources)
    cmake_path(GET source PARENT_PATH folder)
    install(FILES "${source}" DESTINATION "${PYTHON_INSTALL_DIR}/${folder}")
  endforeach()

  install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN "*.pyc" EXCLUDE)

  set(python "${Python3_EXECUTABLE}")
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS scripts/executables.txt)
  file(STRINGS scripts/executables.txt executables)
  foreach(executable IN LISTS executables)
    string(REGEX MATCH "^(.+)=(.+):(.+)$" _ "${executable}")
    set(script "${PROJECT_BINARY_DIR}/executables/${CMAKE_MATCH_1}")
    set(module "${CMAKE_MATCH_2}")
    set(function "${CMAKE_MATCH_3}")
    configure_file(scripts/executable.in "${script}" @ONLY FILE_PERMISSIONS
      OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
    install(PROGRAMS "${script}" DESTINATION lib/${PROJECT_NAME})
  endforeach()
  install(PROGRAMS "${PROJECT_BINARY_DIR}/executables/wsn-admm" DESTINATION bin)
endif()

if(BUILD_TESTING AND NOT WSN_ADMM_MESSAGES_ONLY)
  find_package(ament_cmake_pytest QUIET)
  if(ament_cmake_pytest_FOUND)
    # From the build folder, so that the installed package is tested and not the bare sources.
    ament_add_pytest_test(pytest test TIMEOUT 1800 WORKING_DIRECTORY "${PROJECT_BINARY_DIR}")
  endif()
endif()

ament_package()
