"""One module per paper: ``van_herck.py`` is the paper ``van-herck``. Keep shared code out of this folder.

Each module has ``PARTICIPANTS``, the default size of its cohort, and ``write_cohort(cohort)``, which fills
``cohort.folder`` with ``study.toml``, ``bids/`` and ``truth.csv``.
"""
