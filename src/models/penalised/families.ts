/** An outcome's distribution under its canonical link. */
export interface Family {
  /** The expected outcome for a linear predictor. */
  mean(predictor: number): number;
  /** The mean's slope in the predictor. */
  variance(mean: number): number;
  /** The negative log-likelihood, less the terms that do not depend on the predictor. */
  loss(predictor: number, outcome: number, mean: number): number;
  /** The predictor for a mean. Finite even for an outcome that never occurs. */
  link(mean: number): number;
}

export type FamilyName = 'gaussian' | 'binomial' | 'poisson';

const RAREST = 1e-12;

export const FAMILIES: Readonly<Record<FamilyName, Family>> = {
  gaussian: {
    mean: (predictor) => predictor,
    variance: () => 1,
    loss: (predictor, outcome) => (outcome - predictor) ** 2 / 2,
    link: (mean) => mean,
  },
  binomial: {
    mean: (predictor) => 1 / (1 + Math.exp(-predictor)),
    variance: (mean) => Math.max(mean * (1 - mean), RAREST),
    // The logarithm is of the likelier outcome's probability, which cannot underflow.
    loss: (predictor, outcome, mean) =>
      predictor > 0 ? (1 - outcome) * predictor - Math.log(mean) : -outcome * predictor - Math.log(1 - mean),
    link: (mean) => Math.log(Math.max(mean, RAREST) / Math.max(1 - mean, RAREST)),
  },
  poisson: {
    mean: Math.exp,
    variance: (mean) => Math.max(mean, RAREST),
    loss: (predictor, outcome, mean) => mean - outcome * predictor,
    link: (mean) => Math.log(Math.max(mean, RAREST)),
  },
};
