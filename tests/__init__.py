import os

# The tests run side by side already, and idle threads of BLAS would only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
