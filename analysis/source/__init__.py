"""Source parameters: spectra, stress drop and radiated energy."""
