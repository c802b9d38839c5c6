if(CONFIG_FETALZOO)
    get_filename_component(root "${CMAKE_CURRENT_LIST_DIR}" DIRECTORY)
    file(GLOB sources "${root}/generated/fz_*.c" "${root}/src/fetalzoo.c" "${root}/src/fz_*.c")

    zephyr_library_named(fetalzoo)
    zephyr_library_sources(${sources})
    zephyr_library_compile_options(-O2 -ffp-contract=fast -fno-math-errno)
    zephyr_include_directories("${root}/src" "${root}/generated")

    # These change the size of structs, so the application must see them too.
    zephyr_compile_definitions(FZ_MAX_RATE_HZ=${CONFIG_FETALZOO_MAX_RATE_HZ})
    if(NOT CONFIG_FETALZOO_8_LEADS)
        zephyr_compile_definitions(FZ_MAX_LEADS=4)
    endif()
    if(CONFIG_FETALZOO_PORTABLE)
        zephyr_compile_definitions(FZ_PORTABLE)
    endif()
endif()
