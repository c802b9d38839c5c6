name: fetalzoo
build:
  cmake: zephyr
  kconfig: zephyr/Kconfig
