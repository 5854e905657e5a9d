"""Three classes and their resolvents, as sets of complex numbers."""

import matplotlib.pyplot as plt

import lyapunov_iqc as li

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4.6), layout="constrained")
for member in (li.Monotone(), li.StronglyMonotone(0.5) & li.Lipschitz(2), li.Cocoercive(1)):
    li.srg.region(member).plot(left)
    li.srg.resolvent(member, gamma=1).plot(right, label=str(member))
left.set(title="classes", xlim=(-2.5, 2.5), ylim=(-2.5, 2.5))
left.get_legend().remove()
right.set(title=r"their resolvents, $\gamma = 1$", xlim=(-0.3, 1.2), ylim=(-0.6, 0.9))
figure.savefig("scaled_relative_graphs.png", dpi=100)
