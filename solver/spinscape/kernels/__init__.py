"""What compiled code is written with: the compiler, vectors, bits, threads and the clock. It knows no model."""

from spinscape.kernels.spare_folder import offer_spare_folder

offer_spare_folder()
