import subprocess

import numpy as np

from tests.command import COMMAND, mcvalidate


def test_words_are_the_generators_own():
    wide = mcvalidate("emit", "pcg64", "--seed", 4, "--max-bytes", 803).stdout
    assert wide == np.random.PCG64(4).random_raw(101).astype("<u8").tobytes()[:803]
    narrow = mcvalidate("emit", "numpy.random:MT19937", "--seed", 4, "--max-bytes", "1K").stdout
    assert narrow == np.random.MT19937(4).random_raw(256).astype("<u4").tobytes()


def test_a_prime_modulus_is_written_as_fair_bits():
    stream = mcvalidate("emit", "mrg32k3a", "--seed", 1, "--max-bytes", "1M").stdout
    assert mcvalidate("certify", "-", stdin=stream).returncode == 0


def test_a_closed_pipe_ends_it_quietly():
    with subprocess.Popen(
        [*COMMAND, "emit", "pcg64"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        assert len(process.stdout.read(1000)) == 1000
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 0
