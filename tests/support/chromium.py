"""The system's Chromium, for tests and benchmarks."""

import shutil

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


def launch_chromium(driver):
    # Where there is no graphics card, emulating one is slower than drawing without it.
    return driver.chromium.launch(executable_path=CHROMIUM, args=["--disable-gpu"])
