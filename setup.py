"""The parts of the build that pyproject.toml cannot express."""

from setuptools import find_packages, setup

# A top-level package called `config` would collide with users' own, so it installs elsewhere.
SHIPPED = "host_tools.shipped"

setup(
    packages=[*find_packages(include=["onboard*", "firmware*", "host_tools*"]), SHIPPED],
    package_dir={SHIPPED: "config"},
    package_data={"": ["py.typed", "*.css", "*.service"], SHIPPED: ["*/*.*", "maps/*/*"]},
    include_package_data=False,
    cffi_modules=["native/build.py:builder"],
)
