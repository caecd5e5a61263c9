import mcvalidate as mcv
from mcvalidate.subjects.sound.samplers import samplers


def test_the_resampler_reaches_the_check_of_members_and_passes():
    claim = next(example.claim for example in samplers() if example.subject == "a resampler")
    report = mcv.check_sampler(claim.sampler, claim.target, marginals=claim.marginals, n=claim.n, seed=1)
    assert report.verdict == "pass"
    assert [result.outcome for result in report.results if result.check == "shape/members"] == ["pass"]
