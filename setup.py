"""The parts of the build that pyproject.toml cannot express."""

import sysconfig
from glob import glob

from setuptools import find_packages, setup
from setuptools.command.sdist import sdist

# A top-level package called `config` would collide with users' own, so it installs elsewhere.
SHIPPED = "host_tools.shipped"
# cffi keeps to Python's stable ABI, so one wheel serves every later Python. One without a GIL has
# none.
STABLE_ABI = {} if sysconfig.get_config_var("Py_GIL_DISABLED") else {"py_limited_api": "cp311"}


class SourceWithKernels(sdist):
    """`native` is not an installed package, so setuptools would leave its build script out."""

    def make_distribution(self) -> None:
        self.filelist.extend(glob("native/*.*"))
        self.filelist.remove_duplicates()
        super().make_distribution()


setup(
    packages=[*find_packages(include=["onboard*", "firmware*", "host_tools*"]), SHIPPED],
    package_dir={SHIPPED: "config"},
    package_data={
        "": ["py.typed", "*.css", "*.html", "*.js", "*.service"],
        SHIPPED: ["*/*.*", "maps/*/*"],
    },
    include_package_data=False,
    cffi_modules=["native/build.py:builder"],
    options={"bdist_wheel": STABLE_ABI},
    cmdclass={"sdist": SourceWithKernels},
)
