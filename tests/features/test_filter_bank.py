import numpy as np
import pytest
from scipy.signal import lfilter

from bci.features.filter_bank import FilterBank
from bci.features.kernels import kernel_bank


@pytest.mark.parametrize("sfreq", [128, 160, 250, 512.5])
def test_frames_are_the_convolution_in_any_chunks_whether_prepared_or_not(sfreq):
    rng = np.random.default_rng(0)
    data, bank = rng.normal(size=(1500, 3)), FilterBank(sfreq, (8.0, 14.0), 3, multiband=True)
    rows, frames, start = [], [], 0
    while start < len(data):
        if rng.random() < 0.7:
            bank.prepare()
        filtered = bank.push(chunk := data[start : start + rng.integers(0, 14)])
        rows += [start + row for row in filtered.rows]
        frames += list(filtered.values)
        start += len(chunk)
    kernels = kernel_bank(sfreq, (8.0, 14.0), True)[:, ::-1]
    expected = np.stack([lfilter(kernel, 1, data, axis=0)[rows] for kernel in kernels], axis=1)
    assert abs(len(rows) - len(data) * 50 / sfreq) < 1
    np.testing.assert_allclose(frames, expected, atol=1e-12)
