"""The actuarial arithmetic: frames in and frames out, with no files, clock or Prefect."""
