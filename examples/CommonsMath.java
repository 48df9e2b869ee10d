// javac -cp commons-math3.jar -d build examples/CommonsMath.java
// pvbench audit --command "java -cp commons-math3.jar:build CommonsMath" --returns cdf
import java.io.BufferedReader;
import java.io.InputStreamReader;
import org.apache.commons.math3.distribution.TDistribution;

public class CommonsMath {
    public static void main(String[] args) {
        new BufferedReader(new InputStreamReader(System.in)).lines().forEach(line -> {
            String[] point = line.split(" ");
            double t = Double.parseDouble(point[0]), df = Double.parseDouble(point[1]);
            try {
                System.out.println(new TDistribution(null, df).cumulativeProbability(t));
            } catch (RuntimeException error) {
                System.out.println("NaN"); // this point has failed, and the audit goes on
            }
        });
    }
}
