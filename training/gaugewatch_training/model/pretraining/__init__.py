"""Pretrain the judge and hindsight on real records and the simulator.

`drawing` takes sites from `records` and `simulated`, `targets` says what each reading should teach,
and `course` has `training_loop` fit each network. Planted errors too slight for anyone to see count
neither way, and nor do readings labelled `ignore`.

The records hold only a few hundred long faults, which a network soon knows by heart. So slow
features, which give away the site and the week, are blurred with noise; some of each reading's
features are hidden at random; and each network learns from earlier ones that have not seen the same
group of records.
"""
